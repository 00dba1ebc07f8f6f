// Small GPX and GeoJSON files.

/** Longitude and latitude. */
export const STROLL = [
  [24.94, 60.17],
  [24.9412, 60.171],
  [24.9425, 60.172],
  [24.9431, 60.1735],
];

export const timeAt = (step: number): string => new Date(Date.UTC(2024, 4, 1, 12, 0, 2 * step)).toISOString();

export function trk(name: string, time = timeAt): string {
  const points = STROLL.map(
    ([lon, lat], at) =>
      `<trkpt lat="${lat}" lon="${lon}"><ele>3</ele>${time(at) && `<time>${time(at)}</time>`}</trkpt>\n`,
  );
  return `<trk><name>${name}</name><trkseg>\n${points.join('')}</trkseg></trk>\n`;
}

export const gpx = (content: string): string =>
  `<?xml version="1.0"?>\n<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">\n${content}</gpx>\n`;

export const feature = (geometry: object, properties = {}) => ({ type: 'Feature', properties, geometry });
export const point = (coordinates: number[], properties = {}) => feature({ type: 'Point', coordinates }, properties);
export const line = (properties: object) => feature({ type: 'LineString', coordinates: STROLL }, properties);
export const collection = (...features: object[]): string =>
  JSON.stringify({ type: 'FeatureCollection', features }, null, 1);
