// All that the page writes goes through text nodes and attributes, never markup, so users' text stays text.

/** Shows the marks that would reorder the text round them. */
function inOrder<T extends Node | string>(child: T): T | string {
  if (typeof child !== 'string') return child;
  return child.replace(/\p{Bidi_Control}/gu, (mark) => `<U+${mark.charCodeAt(0).toString(16).toUpperCase()}>`);
}

export function byId<T extends Element = HTMLElement>(id: string): T {
  return document.getElementById(id) as Element as T;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.map(inOrder));
  return made;
}

export function shape(tag: string, attrs: Record<string, string | number>, ...children: (Node | string)[]): SVGElement {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attrs)) made.setAttribute(name, String(value));
  made.append(...children.map(inOrder));
  return made;
}

export function swatch(colour: string): HTMLElement {
  const made = element('span', 'swatch');
  made.style.background = colour;
  return made;
}

/** Leaves text that has not changed alone, so that it can be selected and copied. */
export function write(target: string | Element, text: string): void {
  const node = typeof target === 'string' ? byId(target) : target;
  const shown = inOrder(text);
  if (node.textContent !== shown) node.textContent = shown;
}
