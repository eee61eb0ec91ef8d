// Runs the two jobs of clients_test.go with one library: node jobs.js LIBRARY PORT
const [library, portText] = process.argv.slice(2);
const host = "127.0.0.1";
const port = Number(portText);

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const show = (label, words) => console.log(label, words.join(" "));
const showNames = (label, names) => show(label, names.sort());
const showMinutes = (ttls) => show("minutes", ttls.map((s) => (s < 0 ? s : Math.ceil(s / 60))));
const links = { docs: "/manual", blog: "/news" };

const libraries = {
  async redis() {
    const client = await require("redis").createClient({ socket: { host, port } }).connect();
    const lifetime = (type, value) => ({ expiration: { type, value } });

    await client.hSet("flags", "stable", "on");
    await client.hSetEx("flags", { banner: "on" }, lifetime("EX", 60));
    await client.hSetEx("flags", { beta: "on" }, lifetime("EX", 3600));
    showMinutes(await client.hTTL("flags", ["banner", "beta", "stable"]));
    await client.hpExpire("flags", "banner", 20);

    const [, read] = await client
      .multi()
      .hSetEx("links", links, lifetime("PX", 20))
      .hGetEx("links", "docs", lifetime("EX", 600))
      .exec();
    show("read", read);

    await sleep(40);
    showNames("flags", Object.keys(await client.hGetAll("flags")));
    showNames("links", await client.hKeys("links"));
    showMinutes(await client.hTTL("links", ["docs", "blog"]));
    await client.close();
  },

  async ioredis() {
    const client = new (require("ioredis"))(port, host);

    await client.hset("flags", "stable", "on");
    await client.hsetex("flags", "EX", 60, "FIELDS", 1, "banner", "on");
    await client.hsetex("flags", "EX", 3600, "FIELDS", 1, "beta", "on");
    showMinutes(await client.httl("flags", "FIELDS", 3, "banner", "beta", "stable"));
    await client.hpexpire("flags", 20, "FIELDS", 1, "banner");

    const [, [, read]] = await client
      .multi()
      .hsetex("links", "PX", 20, "FIELDS", 2, ...Object.entries(links).flat())
      .hgetex("links", "EX", 600, "FIELDS", 1, "docs")
      .exec();
    show("read", read);

    await sleep(40);
    showNames("flags", Object.keys(await client.hgetall("flags")));
    showNames("links", await client.hkeys("links"));
    showMinutes(await client.httl("links", "FIELDS", 2, "docs", "blog"));
    await client.quit();
  },

  async glide() {
    const { GlideClient, Batch, TimeUnit } = require("@valkey/valkey-glide");
    // The default of 250 ms is too short for a crowded test machine.
    const client = await GlideClient.createClient({ addresses: [{ host, port }], requestTimeout: 10000 });
    const lifetime = (type, count) => ({ expiry: { type, count } });

    await client.hset("flags", { stable: "on" });
    await client.hsetex("flags", { banner: "on" }, lifetime(TimeUnit.Seconds, 60));
    await client.hsetex("flags", { beta: "on" }, lifetime(TimeUnit.Seconds, 3600));
    showMinutes(await client.httl("flags", ["banner", "beta", "stable"]));
    await client.hpexpire("flags", 20, ["banner"]);

    const transaction = new Batch(true)
      .hsetex("links", links, lifetime(TimeUnit.Milliseconds, 20))
      .hgetex("links", ["docs"], lifetime(TimeUnit.Seconds, 600));
    const [, read] = await client.exec(transaction, true);
    show("read", read);

    await sleep(40);
    showNames("flags", (await client.hgetall("flags")).map(({ field }) => field));
    showNames("links", await client.hkeys("links"));
    showMinutes(await client.httl("links", ["docs", "blog"]));
    client.close();
  },
};

libraries[library]();
