const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [720, 320, 60, 620, 40, 275];
const COLOURS = ['#0072b2', '#d55e00', '#7a7a7a'];

/** An SVG of each contender's ping times. The upload starts at second 0. */
export function pingChart(results) {
  const points = Object.values(results).flatMap(({ pingsBySecond }) => pingsBySecond);
  const [first, last] = [Math.min, Math.max].map((pick) => pick(...points.map(([second]) => second)));
  const slowest = Math.max(...points.map(([, ms]) => ms));
  const step = 500 * Math.ceil(slowest / 3000);
  const top = Math.ceil(slowest / step) * step;
  const x = (second) => (LEFT + ((second - first) / (last - first)) * (RIGHT - LEFT)).toFixed(1);
  const y = (ms) => (BOTTOM - (ms / top) * (BOTTOM - TOP)).toFixed(1);
  const multiples = (of, most) => Array.from({ length: Math.floor(most / of) + 1 }, (_, i) => i * of);
  const label = (atX, atY, anchor, words, colour = '#333') =>
    `<text x="${atX}" y="${atY}" text-anchor="${anchor}" fill="${colour}">${words}</text>`;
  let lastLabelY = Infinity;
  const curves = Object.entries(results)
    .map(([name, { pingsBySecond }], i) => ({
      name,
      pingsBySecond,
      colour: COLOURS[i],
      end: pingsBySecond.at(-1)[1],
    }))
    .sort((a, b) => a.end - b.end)
    .flatMap(({ name, pingsBySecond, colour, end }) => {
      lastLabelY = Math.min(Number(y(end)) + 4, lastLabelY - 15);
      const path = pingsBySecond.map(([second, ms]) => `${x(second)},${y(ms)}`).join(' ');
      return [
        `<polyline points="${path}" fill="none" stroke="${colour}" stroke-width="2"/>`,
        label(RIGHT + 8, lastLabelY, 'start', name, colour),
      ];
    });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" font-family="sans-serif" font-size="13">`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    label(LEFT, 22, 'start', 'Ping in milliseconds, at 115200 baud and MTU 1500'),
    ...multiples(step, top).flatMap((ms) => [
      `<path d="M${LEFT} ${y(ms)}H${RIGHT}" stroke="#ddd"/>`,
      label(LEFT - 8, Number(y(ms)) + 4, 'end', ms),
    ]),
    ...multiples(10, last).map((second) => label(x(second), BOTTOM + 17, 'middle', second)),
    label((LEFT + RIGHT) / 2, HEIGHT - 8, 'middle', 'Seconds since the upload began'),
    ...curves,
    '</svg>\n',
  ].join('\n');
}
