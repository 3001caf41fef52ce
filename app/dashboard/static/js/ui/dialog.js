import { useEffect, useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { html } from "./html.js";
import { Icon } from "./icons.js";
import { Button } from "./parts.js";

export function Dialog({ title, onClose, children }) {
  const element = useRef();
  const id = useId();
  useLayoutEffect(() => {
    const [dialog, opener] = [element.current, document.activeElement];
    dialog.showModal();
    dialog.querySelector("input:not(details *)")?.focus();
    return () => {
      dialog.close();
      opener?.focus();
    };
  }, []);
  return html`<dialog
    ref=${element}
    aria-labelledby=${id}
    onCancel=${(event) => event.target === element.current && onClose()}
  >
    <header>
      <h2 id=${id}>${title}</h2>
      <${Button} kind="quiet" icon="cross" aria-label="Close" onClick=${onClose} />
    </header>
    ${children}
  </dialog>`;
}

/** `items` are pairs of a text and what it does. Items that are false are left out. */
export function Menu({ label, items }) {
  const [open, setOpen] = useState(false);
  const root = useRef();
  useEffect(() => {
    const leave = (event) => root.current.contains(event.target) || setOpen(false);
    const listening = new AbortController();
    for (const type of ["pointerdown", "focusin"]) document.addEventListener(type, leave, listening);
    return () => listening.abort();
  }, []);
  function close() {
    setOpen(false);
    root.current.firstElementChild.focus();
  }
  const item = ([text, act]) => html`<button type="button" onClick=${() => (close(), act())}>${text}</button>`;
  return html`<div class="menu" ref=${root} onKeyDown=${(event) => event.key === "Escape" && close()}>
    <${Button} aria-expanded=${open} onClick=${() => setOpen(!open)}>${label}<${Icon} name="down" /><//>
    ${open && html`<div class="items">${items.filter(Boolean).map(item)}</div>`}
  </div>`;
}
