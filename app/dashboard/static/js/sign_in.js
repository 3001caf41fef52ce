import { get, token } from "./api.js";
import { Field, Form } from "./ui/form.js";
import { useTitle } from "./ui/hooks.js";
import { html } from "./ui/html.js";

export function SignIn({ onSignIn }) {
  useTitle("Sign in");
  async function signIn(entries) {
    const secret = entries.text("token");
    if (!/^[!-~]+$/.test(secret)) entries.refuse("token", "has a stray character; paste the token alone.");
    token.set(secret);
    try {
      onSignIn(await get("whoami"));
    } catch (error) {
      if (error.status === 401) entries.refuse("token", "is unknown or revoked; paste it again, or make another.");
      throw error;
    }
  }
  return html`<section class="card sign-in">
    <h1>Sign in</h1>
    <p class="quiet">This service needs a token. It is kept in this tab until you close it.</p>
    <${Form} submit="Sign in" onSubmit=${signIn}>
      <${Field} name="token" label="Token" type="password" placeholder="sf_…" />
    <//>
    <p class="quiet">To make one, run this on the server:</p>
    <pre>surefoot token create NAME --role admin</pre>
  </section>`;
}
