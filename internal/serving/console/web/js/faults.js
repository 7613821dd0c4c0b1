// The errors in a status. These are the ones that fail `graphcube status --check`.

/** @typedef {{badge: string, text: string}} StatusFault */

/** @param {string} badge @param {string | false | undefined} text @returns {StatusFault[]} */
const fault = (badge, text) => (text ? [{ badge, text }] : []);

/** The faults that no row of a source or a view shows, the gravest first. @param {Status} status */
export function serverFaults({ disk, cluster, nats, dead_letters: letters, topics = [], views }) {
  // A view that has failed says why in its own row.
  const published = nats.views.filter(({ name }) => !views.some((view) => view.name === name && !view.replaces && view.error));
  return [
    fault("disk full", disk.warning),
    ...(cluster?.shards ?? []).map(({ shard, state }) =>
      fault("shard not served", state !== "serving" && `shard ${shard} is ${state}, so queries cannot be answered`),
    ),
    fault("cluster error", cluster?.error && `the consumer group: ${cluster.error}`),
    fault("NATS away", nats.error && `NATS is ${nats.error}`),
    fault(
      "prefix shared",
      nats.prefix_shared && `another server publishes with the prefix ${nats.prefix}; give each cube its own nats.prefix`,
    ),
    // While NATS is away, each view would only repeat that.
    ...published.map(({ name, error }) => fault("not published", !nats.error && error && `publishing ${name}: ${error}`)),
    ...topics.map(({ topic, error }) => fault("topic behind", error && `the topic ${topic}: ${error}`)),
    fault("dead letters unsent", letters?.error && `the dead-letter topic ${letters.topic}: ${letters.error}`),
  ].flat();
}

/** The server's state in a word or two, and the class that colours it. @param {Status} status */
export function health(status) {
  const source = status.sources.find(({ state }) => state === "halted") ?? status.sources.find(({ error }) => error);
  const [first] = serverFaults(status);
  if (first) return { state: "failed", badge: first.badge };
  if (source) return { state: source.state, badge: `source ${source.state}` };
  if (status.views.some(({ error }) => error)) return { state: "failed", badge: "view failed" };
  return { state: "live", badge: "live" };
}
