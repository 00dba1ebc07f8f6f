import Encoding from 'encoding-japanese';

/**
 * The text of a file in UTF-16, UTF-8 or Latin-1, which the library tells apart. To it, Latin-1 is `UNICODE`: one code
 * point a byte. Its Japanese encodings are left out of the list, since Western names would often pass for them.
 */
export function decodeText(bytes: Uint8Array): string {
  const from = Encoding.detect(bytes, ['UTF16', 'UTF8', 'UNICODE']) as Encoding.Encoding;
  return Encoding.convert(bytes, { from, to: 'UNICODE', type: 'string' });
}
