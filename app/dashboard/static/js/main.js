// The frame around every page: who is signed in, and which page the address names.

import { render } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { access, get, token } from "./api.js";
import { Patterns } from "./charts/chart.js";
import { CreatePage } from "./create/page.js";
import { ListPage } from "./list.js";
import { SessionPage } from "./session/page.js";
import { SignIn } from "./sign_in.js";
import { html } from "./ui/html.js";
import { Button, Failure, Picker } from "./ui/parts.js";

const THEME = "surefoot.theme";
const RETRY_MILLISECONDS = 2000;

function useAddress() {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => addEventListener("hashchange", () => setHash(location.hash)), []);
  return hash;
}

/** `caller` is undefined until the service has answered, and null where a token is needed. */
function useCaller() {
  const [state, setState] = useState({});
  const setCaller = (caller) => setState({ caller });
  function signOut() {
    token.forget();
    setCaller(null);
  }
  function identify() {
    get("whoami").then(setCaller, (error) => {
      if (error.status === 401) return;
      setState({ error });
      setTimeout(identify, RETRY_MILLISECONDS);
    });
  }
  useEffect(() => {
    access.addEventListener("signed-out", signOut);
    identify();
  }, []);
  return { ...state, setCaller, signOut };
}

function ThemePicker() {
  const [theme, setTheme] = useState(localStorage.getItem(THEME) ?? "system");
  document.documentElement.dataset.theme = theme;
  const choose = (chosen) => (localStorage.setItem(THEME, chosen), setTheme(chosen));
  const options = [
    ["system", "System"],
    ["light", "Light"],
    ["dark", "Dark"],
  ];
  return html`<${Picker} label="Theme" options=${options} value=${theme} onChange=${choose} />`;
}

function Page({ address, caller }) {
  // A rig's token may not list sessions, so its own stands in for the list.
  const id = address.match(/^#\/sessions\/(\w+)/)?.[1] ?? caller.session_id;
  if (id) return html`<${SessionPage} key=${id} id=${id} caller=${caller} />`;
  if (address === "#/new" && caller.role === "admin") return html`<${CreatePage} />`;
  return html`<${ListPage} caller=${caller} />`;
}

function App() {
  const address = useAddress();
  const { caller, error, setCaller, signOut } = useCaller();
  const main = useRef();
  useEffect(() => {
    scrollTo(0, 0);
    main.current.focus({ preventScroll: true });
  }, [address]);
  return html`<header class="top">
      <a class="brand" href="#/"><img src="static/icon.svg" alt="" />Surefoot</a>
      <nav aria-label="Main"><a href="#/">Sessions</a><a href="docs">API</a></nav>
      ${
        caller?.tokens_required &&
        html`<span class="caller">${caller.name} · ${caller.role}</span>
          <${Button} kind="small" onClick=${signOut}>Sign out<//>`
      }
      <${ThemePicker} />
    </header>
    <main ref=${main} tabindex="-1">
      <${Failure} error=${error} />
      ${caller === null && html`<${SignIn} onSignIn=${setCaller} />`}
      ${caller && html`<${Page} address=${address} caller=${caller} />`}
    </main>
    <${Patterns} />`;
}

// A file that misses its drop zone would replace the page, with whatever was typed in it.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
}
render(html`<${App} />`, document.getElementById("app"));
