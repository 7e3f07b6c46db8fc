// A PRETEND payment provider: no money moves, and nothing leaves this process.

/** Gives whether the order is paid. Asked again about one order, it must not charge again. */
export type Charge = (order: string, cents: number) => Promise<boolean>;

/** It takes `delay` milliseconds, and declines a share of the orders: the same ones each time. */
export function pretendProvider(delay: number, declineRate: number): Charge {
  return async (order) => {
    await new Promise((resolve) => setTimeout(resolve, delay));
    // An order's id is a random UUID.
    return parseInt(order.slice(0, 4), 16) / 0x10000 >= declineRate;
  };
}
