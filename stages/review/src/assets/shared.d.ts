// What drawing.js and charts.js offer to the scripts whose types are checked.

type Axis = { ticks: number[]; share: (value: number) => number };

declare const AXIS: string;
declare const STREAM: string;
declare const PLOT: { left: number; right: number; top: number; bottom: number };

declare function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag];
declare function clamp(value: number, least: number, most: number): number;
declare function addSvg(parent: Element, tag: string, attributes: Record<string, string | number>, text?: string): SVGElement;
declare function addChart(card: HTMLElement, xAxis: Axis, xTitle: string, yAxis: Axis, yTitle: string): SVGElement;
declare function axisFor(values: number[]): Axis;
declare function roundStep(size: number): number;
declare function plotX(share: number): number;
declare function plotY(share: number): number;
declare function toPath(polylines: number[][]): Path2D & { box: { left: number; top: number; right: number; bottom: number } };
