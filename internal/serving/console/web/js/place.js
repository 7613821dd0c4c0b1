// Where the user is. It lives after the # of the address, which no server or proxy sees.

/** @returns {Place} */
export function currentPlace() {
  const given = new URLSearchParams(location.hash.slice(1));
  const get = (/** @type {keyof Place} */ name) => given.get(name) ?? "";
  return {
    q: get("q"),
    as: get("as"),
    measure: get("measure"),
    colour: get("colour"),
    sort: get("sort"),
    order: get("order"),
    window: get("window"),
  };
}

/** @param {Partial<Place>} place */
export function linkTo(place) {
  return `#${new URLSearchParams(Object.entries(place).filter(([, value]) => value))}`;
}

/** Goes to a new query, which Back undoes. @param {Partial<Place>} place */
export function go(place) {
  location.hash = linkTo(place);
}

/** Changes how the same query is shown, without a new entry in the history. @param {Partial<Place>} changes */
export function adjust(changes) {
  location.replace(linkTo({ ...currentPlace(), ...changes }));
}

/** A move keeps the picture and the window, but records start afresh, as a table. @param {Move} move */
export function placeAfter(move) {
  return move.step === "drillthrough" ? { q: move.query, as: "table" } : { ...currentPlace(), q: move.query };
}
