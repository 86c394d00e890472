// Abort signals that many calls listen to at once.
import { allowManyListeners } from '../support/host';
import { linkedController } from '../support/waiting';

/** For a signal that every disk listens to at once, where Node would warn of a leak past ten. */
export function sharedController(outer?: AbortSignal): ReturnType<typeof linkedController> {
  const controller = linkedController(outer);
  allowManyListeners(controller.signal);
  return controller;
}
