// What the page shows, and what its buttons do.
const cards = [...document.querySelectorAll("article")];
const unread = new Map(); // The drafts on show, by card.
let lastVisited = null;

const field = (card, column) => card.querySelector(`[name=${column}]`);
const hasMark = (card) => number(field(card, "mark").value) <= +card.dataset.points;
const isFlagged = (card) => Boolean(card.querySelector(".doubt:not([hidden]), .clash:not([hidden])"));
const isMarked = (card) => hasMark(card) && !isFlagged(card);
const countUnsaved = () => [...unread.values()].filter((draft) => !draft.saved).length;

function showCard(card) {
  const draft = draftOf(card);
  if (draft) unread.set(card, draft);
  else unread.delete(card);
  for (const column of COLUMNS) {
    const value = draft?.[column]?.value ?? card.dataset[column];
    if (field(card, column).value !== value) field(card, column).value = value;
  }
  const mark = field(card, "mark");
  const isValid = hasMark(card) || !mark.value.trim();
  mark.setCustomValidity(isValid ? "" : `Give a number from 0 to ${card.dataset.points}.`);
  const doubt = card.querySelector(".doubt");
  if (doubt) doubt.hidden = confirms(card, draft);
  const clash = clashes(card, draft).join(" ");
  card.querySelector(".clash").hidden = !clash;
  card.querySelector(".clash span").textContent = clash;
}

function showStatus(advice = "") {
  const [flagged, unsaved] = [cards.filter(isFlagged).length, countUnsaved()];
  document.querySelector("#save").disabled = !unread.size;
  document.querySelector("#next-flagged").disabled = !flagged;
  document.querySelector("#status").textContent = [
    `${cards.filter(isMarked).length} of ${cards.length} marked.`,
    flagged ? `${flagged} flagged.` : "",
    unsaved ? `${unsaved} not saved.` : unread.size ? `${unread.size} saved, not yet in marks.csv.` : "",
    storageWorks ? "" : "This browser keeps nothing: save before you leave.",
    advice,
  ].join(" ");
}

function show(changed, advice) {
  changed.forEach(showCard);
  showStatus(advice);
}

function arrange() {
  const hide = document.querySelector("#hide").checked;
  // Alphabetical order would give the names away. The rows' keys are hashes.
  const order = hide ? [...cards].sort((a, b) => (rowOf(a) < rowOf(b) ? -1 : 1)) : cards;
  order.forEach((card, position) => {
    card.querySelector("h2").textContent = hide ? `Answer ${position + 1}` : card.dataset.student;
    document.querySelector("#answers").append(card);
  });
}

function goTo(card) {
  card?.scrollIntoView();
  if (card) field(card, "mark").focus({ preventScroll: true });
}

// Search on from the answer last visited, and round to the top.
function goToNext(isWanted) {
  const order = [...document.querySelectorAll("article")];
  const start = order.indexOf(lastVisited) + 1;
  goTo([...order.slice(start), ...order.slice(0, start)].find(isWanted));
}

function save() {
  show(cards);
  const wrong = document.querySelector("input:invalid");
  if (wrong) return wrong.reportValidity();
  const now = new Date();
  const content = { course, saved: now.getTime(), marks: [...unread.values()] };
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([JSON.stringify(content)], { type: "application/json" }));
  link.download = `marks-${page}-${now.toISOString().replace(/\D/g, "")}.json`;
  link.click();
  for (const [card, draft] of unread) recordSave(card, draft);
  show(cards, "Move the download into this page's folder, and run robiv grade again.");
}

function listenTo(card) {
  const edit = (column, value) => {
    recordEdit(card, column, value);
    show([card]);
  };
  for (const column of COLUMNS) field(card, column).oninput = (event) => edit(column, event.target.value);
  field(card, "mark").onkeydown = (event) => {
    if (event.key === "Enter" && event.target.reportValidity()) goTo(card.nextElementSibling);
  };
  card.addEventListener("focusin", () => (lastVisited = card));
  card.querySelector(".confirm")?.addEventListener("click", () => edit());
  card.querySelector(".discard").onclick = () => {
    discard(card);
    show([card]);
  };
}

for (const card of cards) {
  listenTo(card);
  if (!draftOf(card)) storage(rowOf(card), null);
}
document.querySelector("#hide").checked = Boolean(storage("hide"));
document.querySelector("#hide").onchange = (event) => {
  storage("hide", event.target.checked);
  arrange();
};
document.querySelector("#next").onclick = () => goToNext((card) => !isMarked(card));
document.querySelector("#next-flagged").onclick = () => goToNext(isFlagged);
document.querySelector("#save").onclick = save;
// Another tab has changed a draft, or may have while this one was asleep.
addEventListener("storage", (event) => show(cards.filter((card) => event.key?.endsWith(rowOf(card)))));
addEventListener("focus", () => show(cards));
addEventListener("pageshow", () => show(cards));
addEventListener("beforeunload", (event) => {
  if (!storageWorks && countUnsaved()) event.preventDefault();
});
arrange();
show(cards);
if (location.hash === "#flagged") goToNext(isFlagged);
