// Write each line's label beside it, at the first place where it crosses nothing, or else where it crosses least.

const ALONG = [0, 0.15, 0.3, 0.5, 0.7, 0.85, 1]
const SIDES = [[1, 0], [-1, 1], [1, -1], [-1, 0], [1, 1], [-1, -1]]
const GAPS = [4, 16]

// The shares of a segment's length between which it is inside a box, or null. This is Liang and Barsky's test.
function within(a, b, low, high) {
  let [enter, leave] = [0, 1]
  for (const i of [0, 1]) {
    const run = b[i] - a[i] || 1e-9
    const ends = [(low[i] - a[i]) / run, (high[i] - a[i]) / run]
    enter = Math.max(enter, Math.min(...ends))
    leave = Math.min(leave, Math.max(...ends))
  }
  return enter <= leave ? [enter, leave] : null
}

// `frame` is the size of the area within the axes, in pixels.
function placedLabels(figure, frame) {
  const named = figure.shapes.filter(shape => shape.label)
  if (!named.length) return []
  const {scale} = figure.look
  const pixel = (x, y) => [x, y].map((value, i) => figure.share(i, value) * frame[i])
  const points = line => Array.from(line.x, (x, j) => pixel(x, line.y[j]))
  const obstacles = figure.shapes.flatMap(shape => {
    if (shape.kind === "Mark") return [{a: pixel(shape.x, shape.y), b: pixel(shape.x, shape.y), reach: shape.size / 2}]
    if (shape.kind !== "Line") return []
    return points(shape).flatMap((b, j, all) => j ? [{a: all[j - 1], b, reach: shape.width / 2, shape}] : [])
  })
  return named.flatMap(line => {
    const [a, b] = points(line)
    const seen = within(a, b, [0, 0], frame)
    if (!seen) return []
    const half = [3.5 * line.label.length * scale, 7 * scale]
    const places = GAPS.flatMap(gap => ALONG.flatMap(along => SIDES.map(side => {
      const share = seen[0] + along * (seen[1] - seen[0])
      return [0, 1].map(i => a[i] + share * (b[i] - a[i]) + side[i] * (half[i] + gap * scale))
    })))
    const costs = places.map(centre => {
      const box = (sign, reach) => centre.map((at, i) => at + sign * (half[i] + (reach + 1.5) * scale))
      const isOutside = centre.some((at, i) => at < half[i] || at > frame[i] - half[i])
      const near = (others, gap) => others.filter(({a, b, reach}) => within(a, b, box(-1, reach + gap), box(1, reach + gap))).length
      // Beside a curve, it would seem to name that curve.
      return isOutside ? Infinity : 2 * near(obstacles, 0) + Math.min(1, near(obstacles.filter(({shape}) => shape !== line), 6))
    })
    const [x, y] = places[costs.indexOf(Math.min(...costs))]
    obstacles.push({a: [x - half[0], y], b: [x + half[0], y], reach: 7})
    return [{x: figure.valueAt(0, x / frame[0]), y: figure.valueAt(1, y / frame[1]), text: line.label, align: "center"}]
  })
}
