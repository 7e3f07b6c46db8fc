// From a handshake to a socket: the handler of a socket route, and the 101 that it answers with.
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { comesFromAnotherOrigin } from "../http/origins.ts";
import { Upgrade } from "../message/described_body.ts";
import { incomingOf, type Request } from "../message/request.ts";
import { copyResponse, isResponse, partsOf, Response } from "../message/response.ts";
import type { Successor } from "../net/handover.ts";
import type { Host } from "../net/host.ts";
import type { Socket } from "../net/socket.ts";
import type { SocketSettings } from "../routing/socket_route.ts";
import { isThenable } from "../runtime/soon.ts";
import { currentTurn, type TurnSource } from "../turns/turn.ts";
import { acceptValue, chooseProtocol } from "../websocket/handshake.ts";
import type { SocketService } from "./jobs.ts";
import { Session } from "./session.ts";

export { checkHandshake } from "../websocket/handshake.ts";

/** The fields that have one right value in a 101. */
const OWN_FIELD = /^(?:upgrade|sec-websocket-.*)$/i;

class Switch extends Upgrade implements Successor {
  #session: Session | null;
  readonly #accept: string;
  readonly #protocol: string | null;

  constructor(session: Session, key: string) {
    super();
    this.#session = session;
    this.#accept = acceptValue(key);
    this.#protocol = session.socket.protocol;
  }

  addFields(response: Response): Response {
    return response.header("Upgrade", "websocket")
      .header("Sec-WebSocket-Accept", this.#accept)
      .header("Sec-WebSocket-Protocol", this.#protocol);
  }

  takeOver(socket: Socket, host: Host): void {
    if (this.#session === null) socket.close();
    else this.#session.start(socket, host);
    this.#session = null;
  }

  discard(): void {
    this.#session?.wire.drop();
    this.#session = null;
  }
}

/** From `open` until the response is sealed. A turn that never returns cannot discard its own. */
const switches = new WeakMap<Incoming, Switch>();

function checkOrigin({ trusts }: SocketSettings, request: Request): void {
  const origin = request.headers.get("origin");
  if (origin === null || !comesFromAnotherOrigin(request) || trusts(origin)) return;
  throw new HttpError(
    403,
    "a page of another origin may not open this socket, unless the option origins names it",
  );
}

/** Runs `open`, in the handshake's turn, and gives the reply or the promise of it. */
export function open(
  settings: SocketSettings,
  context: unknown,
  request: Request,
  turns: TurnSource,
  service: SocketService,
): unknown {
  checkOrigin(settings, request);
  const { headers } = request, turn = currentTurn();
  const protocol = chooseProtocol(headers.get("sec-websocket-protocol"), settings.protocols);
  const session = new Session(settings, request, protocol, turns, service);
  const upgrade = new Switch(session, headers.get("sec-websocket-key") ?? "");
  switches.set(incomingOf(request).original, upgrade);
  const fail = (error: unknown) => {
    upgrade.discard();
    throw error;
  };
  const answer = (result: unknown) => {
    // Ignoring a response would let in a client that the program meant to refuse.
    if (
      result instanceof HttpError || isResponse(result) || result instanceof globalThis.Response
    ) {
      upgrade.discard();
      return result;
    }
    if (turn?.lane.commits) (turn.effects ??= []).push(() => session.onOpened());
    else session.onOpened();
    const response = upgrade.addFields(new Response());
    Object.assign(partsOf(response), { status: 101, content: upgrade });
    return response;
  };
  try {
    const result = settings.handlers.open?.(context, session.socket);
    return isThenable(result) ? Promise.resolve(result).then(answer, fail) : answer(result);
  } catch (error) {
    return fail(error);
  }
}

/** A 101 gets its own fields back, and one whose status or body was changed opens no socket. */
export function seal(response: Response, { original }: Incoming): Response {
  const { status, content } = partsOf(response), upgrade = switches.get(original);
  switches.delete(original);
  if (upgrade !== content) upgrade?.discard();
  if (status !== 101 && !(content instanceof Switch)) return response;
  const sealed = copyResponse(response), parts = partsOf(sealed);
  parts.fields = parts.fields.filter(({ name }) => !OWN_FIELD.test(name));
  if (!(content instanceof Switch)) parts.status = null;
  else if (status === 101) content.addFields(sealed);
  else {
    content.discard();
    parts.content = null;
  }
  return sealed;
}
