// A name and a colour follow from an avatar's id, so every page agrees on them and neither is sent.
const FIRST = ['Swift', 'Sly', 'Bold', 'Quiet', 'Lucky', 'Grim', 'Merry', 'Wild', 'Keen', 'Proud', 'Small'];
const SECOND = ['Fox', 'Owl', 'Hare', 'Wolf', 'Crow', 'Lynx', 'Boar', 'Wren', 'Stag', 'Newt', 'Moth', 'Pike', 'Mole'];

export function looksOf(id: string): { name: string; colour: string } {
  if (id === 'chest') return { name: 'Chest', colour: '#ffc46b' };
  const hash = [...id].reduce((sum, letter) => (Math.imul(sum, 31) + letter.charCodeAt(0)) >>> 0, 0);
  return {
    name: `${FIRST[hash % FIRST.length]} ${SECOND[hash % SECOND.length]}`,
    colour: `hsl(${hash % 360} 85% 72%)`,
  };
}
