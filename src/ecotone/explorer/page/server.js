// Requests. The server ends the work of one that is aborted.

const KEPT = 8;
const replies = new Map();

async function checked(pending) {
  const response = await pending.catch((error) => {
    throw error.name === "AbortError" ? error : new Error("The explorer has stopped. Start it again with: ecotone explore");
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

export const get = async (path) => (await checked(fetch(`api/${path}`))).json();

export function post(task, ask, signal) {
  const headers = { "content-type": "application/json" };
  return checked(fetch(`api/${task}`, { method: "POST", headers, body: JSON.stringify(ask), signal }));
}

/** Return a view, from among the last few if it is one of them. */
export async function view(ask, signal) {
  const key = JSON.stringify(ask);
  const reply = replies.get(key) ?? (await (await post("view", ask, signal)).json());
  replies.delete(key);
  replies.set(key, reply);
  if (replies.size > KEPT) replies.delete(replies.keys().next().value);
  return reply;
}

export const forget = () => replies.clear();
