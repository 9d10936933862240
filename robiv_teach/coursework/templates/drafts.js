// A draft is a marker's work on one answer, kept in the browser until robiv grade has read it.
// Each edit in it has an id, and lists the edits that the marker had seen: it may replace no other.
// All tabs share the drafts, so every change starts from what is stored at that moment.
const { course, page } = document.body.dataset;
const COLUMNS = ["mark", "comment"];
// This tab's copies. They outlast the stored drafts, which a newer edition of the page clears.
const drafts = new Map();
let storageWorks = true;

function storage(name, value) {
  const key = `robiv/${course}/${name}`;
  try {
    if (value === undefined) return JSON.parse(localStorage.getItem(key));
    if (value === null) localStorage.removeItem(key);
    else localStorage.setItem(key, JSON.stringify(value));
  } catch {
    storageWorks = false;
  }
  return null;
}

const rowOf = (card) => card.dataset.key.split("-")[0];
const number = (text) => (/^\s*(\d+[.,]?\d*|[.,]\d+)\s*$/.test(text) ? +text.replace(",", ".") : NaN);
const lines = (text) => text.trim().replace(/[ \t\r]+\n/g, "\n");
const same = (a, b) => lines(a) === lines(b) || number(a) === number(b);
const union = (...lists) => [...new Set(lists.flat())];
const newId = () => [...crypto.getRandomValues(new Uint32Array(2))].map((x) => x.toString(36)).join("-");
// The pages of earlier releases gave their edits no id, and those go by their value.
const idOf = (edit, column) => edit.id ?? `${column}:${edit.value}`;
// The edits that robiv grade has read (`known`), and the one that gave each cell its value (`authors`).
const historyOf = (card) => JSON.parse(card.dataset.edits);

function wasRead(card, draft, column) {
  const edit = draft[column];
  const isKnown = historyOf(card).known.includes(idOf(edit, column));
  if (edit.id) return isKnown;
  return draft.saved && (isKnown || same(edit.value, card.dataset[column]));
}

function confirms(card, draft) {
  const { flag, key } = card.dataset;
  return Boolean(flag) && draft?.flag === flag && draft.key === key && !historyOf(card).known.includes(draft.id);
}

// What robiv grade has yet to read of the card's draft, or null.
function draftOf(card) {
  const stored = storage(rowOf(card));
  // If storing has failed, this tab's copy is the later one.
  const draft = storageWorks ? { ...drafts.get(card), ...stored } : { ...stored, ...drafts.get(card) };
  for (const column of COLUMNS) {
    if (draft[column] && wasRead(card, draft, column)) delete draft[column];
  }
  drafts.set(card, draft);
  return draft.mark || draft.comment || confirms(card, draft) ? { ...draft } : null;
}

function keep(card, draft) {
  drafts.set(card, draft);
  storage(rowOf(card), draft);
}

// Record a new value for a column or, with no column, that the marker stands by the mark.
function recordEdit(card, column, value) {
  const { key, flag } = card.dataset;
  const draft = { ...draftOf(card), id: newId(), key, flag, saved: false };
  if (column) {
    const earlier = draft[column];
    // An edit from an earlier release may be in a saved file.
    const unnamed = earlier && !earlier.id ? earlier.seen.map((x) => idOf({ value: x }, column)) : [];
    draft[column] = {
      id: draft.id,
      value,
      seen: union(earlier?.seen ?? [], card.dataset[column]),
      after: union(earlier?.after ?? unnamed, historyOf(card).known),
    };
  }
  keep(card, draft);
}

// A later edit follows these, whether or not their file is ever imported.
function recordSave(card, draft) {
  for (const column of COLUMNS) {
    const edit = draft[column];
    if (edit) edit.seen = union(edit.seen, edit.value);
    if (edit?.id) edit.after = union(edit.after, edit.id);
  }
  keep(card, { ...draft, saved: true });
}

// The nulls replace other tabs' copies.
const discard = (card) => keep(card, { mark: null, comment: null, flag: null });

// Why robiv grade would flag the draft.
function clashes(card, draft) {
  const found = [];
  for (const column of COLUMNS) {
    const [edit, inSheet] = [draft?.[column], card.dataset[column]];
    if (!edit || same(edit.value, inSheet)) continue;
    const wasSeen = edit.id
      ? edit.after.includes(historyOf(card).authors[column])
      : edit.seen.some((x) => same(x, inSheet));
    if (!wasSeen) found.push(`marks.csv now has the ${column} "${inSheet}". Type yours again to replace it.`);
  }
  if (draft && draft.key !== card.dataset.key) found.push("The answer has changed since your edit.");
  return found;
}
