export function byId<Kind extends Element>(id: string, kind: new () => Kind): Kind {
  const element = document.getElementById(id);
  if (element instanceof kind) return element;
  throw new Error(`The page has no ${kind.name} #${id}`);
}

export function box(id: string): HTMLElement {
  return byId(id, HTMLElement);
}

/** Leaves equal text alone, which keeps a selection and spares a screen reader the repeat. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}
