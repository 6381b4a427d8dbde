import type { Screen } from "../../../debug-adapter/protocol";

export interface ScreenState {
  readonly screen?: Screen;
  readonly isLive: boolean;
}
