import { Recorder } from "./saved.js";

test("a recorder puts a graph back in the same objects, and leaves alone what is shared", () => {
  const make = () => ({
    list: [{ n: 1 }],
    map: new Map([[1, { n: 2 }]]),
    set: new Set(),
    bytes: Uint8Array.of(3),
  });
  const [graph, shared] = [make(), { n: 4 }];
  const [item] = graph.list;
  const recorder = new Recorder();
  recorder.share(shared);
  recorder.of([graph, shared]);
  for (let time = 0; time < 2; time++) {
    Object.assign(graph.list.pop(), { n: 9, added: true });
    delete graph.map.get(1).n;
    graph.map.set(2, item);
    graph.set.add(item);
    graph.bytes[0] = shared.n = 9;
    recorder.restore();
    expect(graph).toStrictEqual(make());
    expect(graph.list[0]).toBe(item);
  }
  expect(shared.n).toBe(9);
});
