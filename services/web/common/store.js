// Large texts by their paths, in IndexedDB. A private window of Safari forgets the simpler cache at every new page.

/** @type {Promise<IDBDatabase> | undefined} */
let opened;

/** @returns {Promise<IDBDatabase>} */
const open = () =>
  new Promise((resolve, reject) => {
    const request = indexedDB.open("sai");
    request.onupgradeneeded = () => request.result.createObjectStore("texts");
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** @type {(mode: IDBTransactionMode, ask: (texts: IDBObjectStore) => IDBRequest) => Promise<any>} */
const transact = async (mode, ask) => {
  opened ??= open();
  const transaction = (await opened).transaction("texts", mode);
  const request = ask(transaction.objectStore("texts"));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error);
  });
};

/** @type {(path: string) => Promise<string | undefined>} */
export const shelved = (path) => transact("readonly", (texts) => texts.get(path));

/** @type {(path: string, text: string) => Promise<void>} A path is an entry's `file`, and maybe more after a slash. */
export const shelve = (path, text) => transact("readwrite", (texts) => texts.put(text, path));

/** @type {(isUnwanted: (file: string) => boolean) => Promise<void>} With their reviews. */
export const dropFiles = async (isUnwanted) => {
  for (const path of await transact("readonly", (texts) => texts.getAllKeys())) {
    if (isUnwanted(path.split("/")[0])) await transact("readwrite", (texts) => texts.delete(path));
  }
};
