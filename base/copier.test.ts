import { Copier } from "./copier.js";

class Link {
  next: Link | undefined;
  readonly seen = new Set<Link>();

  get isLoop() {
    return this.next === this;
  }
}

test("a copy keeps classes, cycles and sharing, and has nothing of the original", () => {
  const link = new Link();
  link.next = link;
  link.seen.add(link);
  const copy = new Copier().of({ list: [link], map: new Map([[link, link]]) });
  const [copied] = copy.list;
  expect(copied).not.toBe(link);
  expect(copied.isLoop).toBe(true);
  expect(copied.seen.has(copied)).toBe(true);
  expect(copy.map.get(copied)).toBe(copied);
});

test("what is shared or replaced is not copied", () => {
  const [link, shared, original, replacement] = [new Link(), {}, {}, {}];
  const copier = new Copier();
  copier.shareInstances(Link);
  copier.share(shared);
  copier.set(original, replacement);
  const copy = copier.of([link, shared, original]);
  [link, shared, replacement].forEach((expected, index) => expect(copy[index]).toBe(expected));
});
