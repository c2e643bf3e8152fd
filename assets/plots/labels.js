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

// Whether a segment, with its thickness, enters the box with this centre and these half sides.
function touches({a, b, reach}, centre, half, margin) {
  const [across, up] = [half[0] + reach + margin, half[1] + reach + margin]
  const [x, y] = centre
  if (Math.min(a[0], b[0]) > x + across || Math.max(a[0], b[0]) < x - across) return false
  if (Math.min(a[1], b[1]) > y + up || Math.max(a[1], b[1]) < y - up) return false
  return within(a, b, [x - across, y - up], [x + across, y + up]) !== null
}

function* placesBeside(a, b, [enter, leave], half, scale) {
  for (const gap of GAPS) {
    for (const along of ALONG) {
      const share = enter + along * (leave - enter)
      for (const side of SIDES) yield [0, 1].map(i => a[i] + share * (b[i] - a[i]) + side[i] * (half[i] + gap * scale))
    }
  }
}

// `frame` is the size of the area within the axes, in pixels.
function placedLabels(figure, frame) {
  const named = figure.shapes.filter(shape => shape.label)
  if (!named.length) return []
  const {scale} = figure.look
  const [across, up] = [0, 1].map(i => figure.shares(i))
  const pixel = (x, y) => [across(x) * frame[0], up(y) * frame[1]]
  const points = shape => shape.kind === "Mark" ? Array(2).fill(pixel(shape.x, shape.y)) : Array.from(shape.x, (x, j) => pixel(x, shape.y[j]))
  const obstacles = figure.shapes.filter(({kind}) => kind === "Line" || kind === "Mark").flatMap(shape => {
    const reach = scale * (shape.size ?? shape.width) / 2
    return points(shape).map((b, j, all) => ({a: all[j - 1], b, reach, shape})).filter(({a, b}) => a && isFinite(a[1] + b[1]))
  })
  return named.flatMap(line => {
    const [a, b] = points(line)
    const seen = within(a, b, [0, 0], frame)
    if (!seen) return []
    const half = [3.5 * line.label.length * scale, 7 * scale]
    let [best, least] = [null, Infinity]
    for (const centre of placesBeside(a, b, seen, half, scale)) {
      if (centre.some((at, i) => at < half[i] || at > frame[i] - half[i])) continue
      // Close to another curve, it would seem to name that curve.
      const near = obstacles.filter(obstacle => touches(obstacle, centre, half, 7.5 * scale))
      const cost = 2 * near.filter(obstacle => touches(obstacle, centre, half, 1.5 * scale)).length + near.some(({shape}) => shape !== line)
      if (cost < least) [best, least] = [centre, cost]
      if (least === 0) break
    }
    if (!best) return []
    const [x, y] = best
    obstacles.push({a: [x - half[0], y], b: [x + half[0], y], reach: half[1]})
    return [{x: figure.valueAt(0, x / frame[0]), y: figure.valueAt(1, y / frame[1]), text: line.label, align: "center"}]
  })
}
