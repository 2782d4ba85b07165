// Where things are on qemu's `virt` board.

export interface MemoryBank {
  readonly start: number;
  readonly size: number;
}

export const RAM: MemoryBank = { start: 0x8000_0000, size: 128 * 2 ** 20 };

export const LAYOUT = {
  finisher: { start: 0x0010_0000, size: 0x1000 },
  rtc: { start: 0x0010_1000, size: 0x24 },
  clint: { start: 0x0200_0000, size: 0xc000 },
  plic: { start: 0x0c00_0000, size: 0x60_0000 },
  uart: { start: 0x1000_0000, size: 8 },
  virtio: { start: 0x1000_1000, size: 0x8000 },
} as const;

export const UART_INTERRUPT = 10;

export const overlap = (a: MemoryBank, b: MemoryBank): boolean =>
  a.start < b.start + b.size && b.start < a.start + a.size;
