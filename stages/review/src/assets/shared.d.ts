// What the scripts without types offer to those with types. The types of the data come from page.schema.json.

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
declare function formatNumber(value: number | null): string;
declare function formatPlace(degrees: number[]): string;
declare function openStreetMapLink(degrees: number[], zoom: number, text: string): HTMLElement;
declare function offer(select: HTMLSelectElement, names: string[], chosen: string, first?: string): void;

/** A site of the result, as sites.js completes it. */
type Site = Omit<PageSite, "reason"> & { name: string; reason: string; mark: SiteMark; isExisting: boolean; degrees: number[] | null };

declare const sites: Site[];
declare const picked: Site | null;
declare const hooks: {
  actionsFor: (site: Site, isSameSite: boolean) => HTMLElement[];
  onPickNothing: (point: [number, number]) => void;
  mayDrag: (site: Site) => boolean;
  onDrop: (site: Site, point: [number, number]) => void;
};
declare const siteMap: {
  view: { scale: number };
  zoomTo(site: { mark: SiteMark }): void;
  showProbe(basin: Pick<Probe, "at" | "rings">): void;
};

declare function show(ground: Basemap | null, result: ResultParts): void;
declare function pick(site: Site | null): void;
declare function pickAndZoom(site: Site): void;
declare function showCard(onClose: () => void, ...content: HTMLElement[]): void;
