async function post(name, body) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${name}`, options).catch(() => {
    throw new Error("SAI does not answer. Start `sai play` again, and reload this page.");
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

const ask = async (name, body) => (await post(name, body)).json();

/** Wrap a handler, so that its failure is shown and an earlier one is cleared. */
const guarded = (handler) => async (...values) => {
  byId("problem").textContent = "";
  try {
    await handler(...values);
  } catch (error) {
    byId("problem").textContent = error.message;
  }
};

/** A tab's own storage survives a reload, and no other tab sees it. */
const kept = (name) => JSON.parse(sessionStorage.getItem(name));
const keep = (name, value) => sessionStorage.setItem(name, JSON.stringify(value));

async function openReview(blob) {
  if (blob.size > DATA.most_bytes) throw new Error(`a file may be at most ${DATA.most_bytes / 2 ** 20} MB`);
  const url = await new Promise((resolve, reject) => {
    const reader = new FileReader();
    Object.assign(reader, { onload: () => resolve(reader.result), onerror: () => reject(reader.error) });
    reader.readAsDataURL(blob);
  });
  const sgf = url.slice(url.indexOf(",") + 1);
  await ask("position", { start: { sgf } }); // a bad file must not cost the page that is open
  await (await caches.open("records")).put(`/record/${recordKey()}`, new Response(sgf));
  location.assign("/review");
}

/** A record can be too large for the tab's storage, so that holds only the key of its place in the cache. */
function recordKey() {
  if (!kept("record")) keep("record", crypto.randomUUID());
  return kept("record");
}

const keptRecord = async () => (await caches.match(`/record/${recordKey()}`))?.text();

/** Let mouse, touch and keys pick a point of the board in `host`. `redraw` gets the keys' cursor. */
function takeBoardInput(host, boardSize, onPoint, redraw) {
  let cursor = null;
  const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  const pointAt = (event) => {
    const place = new DOMPoint(event.clientX, event.clientY).matrixTransform(host.firstChild.getScreenCTM().inverse());
    const point = [place.x, place.y].map(Math.round);
    return point.every((line) => line >= 0 && line < boardSize()) ? point : null;
  };
  const moveCursor = (point) => {
    if (String(point) === String(cursor)) return;
    cursor = point;
    redraw(point && vertexAt(point, boardSize()));
  };
  Object.assign(host, { tabIndex: 0, role: "application" });
  host.onpointermove = (event) => event.pointerType === "mouse" && host.firstChild && moveCursor(pointAt(event));
  host.onpointerleave = () => moveCursor(null);
  host.onclick = (event) => {
    const point = host.firstChild && pointAt(event);
    if (point) onPoint(vertexAt(point, boardSize()));
  };
  host.onkeydown = (event) => {
    const size = boardSize(), step = steps[event.key], isPick = event.key === "Enter" || event.key === " ";
    if (!step && !isPick) return;
    event.preventDefault();
    event.stopPropagation();
    if (!cursor || cursor.some((line) => line >= size)) moveCursor([size >> 1, size >> 1]);
    else if (isPick) onPoint(vertexAt(cursor, size));
    else moveCursor(cursor.map((line, axis) => Math.min(Math.max(line + step[axis], 0), size - 1)));
  };
}

addEventListener("DOMContentLoaded", () => {
  const open = guarded((file) => file && openReview(file));
  byId("open").onclick = () => byId("file").click();
  byId("file").onchange = ({ target }) => open(target.files[0]).then(() => (target.value = ""));
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    open(event.dataTransfer.files[0]);
  });
});
