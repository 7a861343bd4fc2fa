"use strict";
// Draws triangles into a canvas with a depth buffer of its own, so that the page needs no graphics driver.

/** @typedef {{points: Float32Array, triangles: Uint16Array, edges: Uint16Array, values?: Float32Array}} Body */

/** Points of the colour map, from the lowest value. */
const STOPS = [[48, 62, 150], [44, 132, 200], [88, 196, 180], [214, 230, 110], [250, 170, 60], [200, 40, 36]];

/** @type {number[][]} */
const COLOURS = Array.from({ length: 256 }, (_, level) => {
  const at = (level / 256) * (STOPS.length - 1), stop = Math.floor(at);
  return STOPS[stop].map((own, i) => own + (at - stop) * (STOPS[stop + 1][i] - own));
});

class View {
  /** @param {HTMLCanvasElement} canvas @param {number[]} low @param {number[]} high The corners of all that it will show. */
  constructor(canvas, low, high) {
    this.context = canvas.getContext("2d");
    this.image = this.context.createImageData(canvas.width, canvas.height);
    this.centre = low.map((x, i) => (x + high[i]) / 2);
    this.size = low.map((x, i) => high[i] - x);
    this.isPlane = this.size[2] <= 1e-9 * Math.max(...this.size);
    this.reset();
  }

  /** Looks at the whole body, from the front if it is plane. */
  reset() {
    [this.turn, this.tilt] = this.isPlane ? [0, 0] : [-0.55, 1.05];
    const reach = this.axes().map((axis) => axis.reduce((sum, x, i) => sum + Math.abs(x) * this.size[i], 0));
    this.zoom = 0.85 * Math.min(this.image.width / reach[0], this.image.height / reach[1]);
  }

  /** @returns {number[][]} The directions to the right, upwards and to the viewer. */
  axes() {
    const [c, s, d, t] = [Math.cos(this.turn), Math.sin(this.turn), Math.cos(this.tilt), Math.sin(this.tilt)];
    return [[c, -s, 0], [d * s, d * c, t], [-t * s, -t * c, d]];
  }

  /** @param {Float32Array} points @returns {Float32Array} Their pixels and their nearness. */
  project(points) {
    const axes = this.axes(), screen = new Float32Array(points.length);
    const middle = [this.image.width / 2, this.image.height / 2, 0];
    for (let at = 0; at < points.length; at += 3) {
      axes.forEach((axis, k) => {
        let along = 0;
        for (let i = 0; i < 3; i++) along += axis[i] * (points[at + i] - this.centre[i]);
        screen[at + k] = middle[k] + (k === 1 ? -1 : 1) * this.zoom * along;
      });
    }
    return screen;
  }

  /** Calls `paint` for each pixel of a body that is nearer than `depth`, with its light and its value.
   * @param {Body} body @param {Float32Array} depth @param {(pixel: number, light: number, value: number) => void} paint */
  fill({ points, triangles, values }, depth, paint) {
    const p = this.project(points), { width, height } = this.image;
    for (let at = 0; at < triangles.length; at += 3) {
      const a = triangles[at], b = triangles[at + 1], c = triangles[at + 2];
      const x = p[3 * a], y = p[3 * a + 1], z = p[3 * a + 2];
      const ux = p[3 * b] - x, uy = p[3 * b + 1] - y, uz = p[3 * b + 2] - z;
      const vx = p[3 * c] - x, vy = p[3 * c + 1] - y, vz = p[3 * c + 2] - z;
      const area = ux * vy - uy * vx, nx = uy * vz - uz * vy, ny = uz * vx - ux * vz;
      if (area === 0) continue;
      const light = Math.min(1, 0.55 + (0.5 * Math.abs(0.9 * area - 0.25 * nx - 0.35 * ny)) / Math.hypot(nx, ny, area));
      const [first, du, dv] = values ? [values[a], values[b] - values[a], values[c] - values[a]] : [0, 0, 0];
      const left = Math.max(0, Math.ceil(x + Math.min(0, ux, vx))), right = Math.min(width - 1, x + Math.max(0, ux, vx));
      const bottom = Math.min(height - 1, y + Math.max(0, uy, vy));
      for (let row = Math.max(0, Math.ceil(y + Math.min(0, uy, vy))); row <= bottom; row++) {
        for (let column = left; column <= right; column++) {
          const s = ((column - x) * vy - (row - y) * vx) / area, t = ((row - y) * ux - (column - x) * uy) / area;
          const pixel = row * width + column, nearness = z + s * uz + t * vz;
          if (s < -1e-5 || t < -1e-5 || s + t > 1 + 1e-5 || nearness <= depth[pixel]) continue;
          depth[pixel] = nearness;
          paint(pixel, light, first + s * du + t * dv);
        }
      }
    }
  }

  /** Darkens the visible edges of a body. @param {Body} body @param {Float32Array} depth @param {number} shade */
  outline({ points, edges }, depth, shade) {
    const p = this.project(points), { width, height, data } = this.image;
    for (let at = 0; at < edges.length; at += 2) {
      const a = 3 * edges[at], b = 3 * edges[at + 1];
      const steps = Math.min(4000, Math.ceil(Math.max(Math.abs(p[b] - p[a]), Math.abs(p[b + 1] - p[a + 1]))));
      for (let step = 0; step < steps; step++) {
        const along = (k) => p[a + k] + (step / steps) * (p[b + k] - p[a + k]);
        const column = Math.round(along(0)), pixel = Math.round(along(1)) * width + column;
        if (column < 0 || column >= width || pixel < 0 || pixel >= width * height || along(2) + 2 < depth[pixel]) continue;
        for (let i = 0; i < 3; i++) data[4 * pixel + i] *= shade;
      }
    }
  }

  /** @param {Body[]} pieces With values from 0 to 255. @param {Body[]} tools @param {boolean} withEdges */
  draw(pieces, tools, withEdges) {
    const data = this.image.data.fill(255), depth = new Float32Array(data.length / 4).fill(-Infinity);
    for (const piece of pieces) {
      this.fill(piece, depth, (pixel, light, value) => {
        const colour = piece.values ? COLOURS[Math.max(0, Math.min(255, value | 0))] : [200, 200, 200];
        for (let i = 0; i < 3; i++) data[4 * pixel + i] = light * colour[i];
      });
    }
    if (withEdges) pieces.forEach((piece) => this.outline(piece, depth, 0.7));
    if (this.isPlane) tools.forEach((tool) => this.outline(tool, depth, 0.3));
    // Tools are glass, and give way where they coincide with the body.
    const glass = new Float32Array(depth.length);
    depth.forEach((nearness, pixel) => (depth[pixel] = nearness + 1));
    tools.forEach((tool) => this.fill(tool, depth, (pixel, light) => (glass[pixel] = light)));
    glass.forEach((light, pixel) => {
      for (let i = 0; light > 0 && i < 3; i++) data[4 * pixel + i] = 0.65 * data[4 * pixel + i] + 70 * light * light;
    });
    this.context.putImageData(this.image, 0, 0);
  }
}
