// Appended to a timeline page. Looks at it as a user would, and leaves the verdict in the title.
(() => {
  const surface = document.querySelector("canvas");
  const bounds = surface.getBoundingClientRect();
  const picture = () => surface.toDataURL();
  const tips = new Set();
  for (let y = 0; y < bounds.height; y += 3) {
    for (let x = 0; x < bounds.width; x += 10) {
      surface.dispatchEvent(new PointerEvent("pointermove", { clientX: bounds.left + x, clientY: bounds.top + y }));
      const tip = document.getElementById("tip");
      if (!tip.hidden) tips.add(tip.textContent);
    }
  }
  const whole = picture();
  document.getElementById("zoom-in").click();
  const zoomed = picture();
  document.getElementById("zoom-all").click();
  const restored = picture();

  const [failure, finding] = [document.querySelector("li.failure"), document.querySelector("li.finding")];
  /** The rows of the picture that have the colour of a fault, left of where the run stopped. */
  const markedRows = () => {
    const { data: pixels, width } = surface.getContext("2d").getImageData(0, 0, surface.width, surface.height);
    const rows = new Set();
    for (let at = 0; at < pixels.length; at += 4) {
      const isFault = pixels[at] === 0xc0 && pixels[at + 1] === 0x39 && pixels[at + 2] === 0x2b;
      if (isFault && (at / 4) % width < width * 0.8) rows.add(Math.floor(at / 4 / width));
    }
    return [...rows];
  };
  finding?.click();
  const [atFinding, rows] = [picture(), markedRows()];
  failure?.click();
  const atFailure = picture();

  const shown = (...words) => [...tips].some((tip) => words.every((word) => tip.includes(word)));
  const checks = {
    "names stay text": !document.querySelector("img") && document.title === "cellfs run",
    "the finding is listed": document.querySelector("li.finding")?.textContent.includes("(<" + "/script>)"),
    "hovering names a coroutine": shown("SPE 1, coroutine 1 (<" + "/script>)", "run"),
    "hovering details a transfer": shown("put #r/<img", "bytes 0..16384"),
    "hovering gives the line": shown("put #r/<img", "page.rs:", "file.write_all_at(&block, 0)"),
    "both parties are marked": ["SPE 0,", "SPE 1,"].every((spe) => shown(spe, "put #r/<img", "Part of: race")),
    "a wait on a signal is drawn": shown("SPE 1,", "read signal register 2"),
    "a wait on a pipe is drawn": shown("SPE 0,", "read #p/never", "Part of: failure"),
    "the failure is listed": failure?.textContent.includes("deadlock") && document.querySelector("h1").textContent.startsWith("Failed"),
    "clicking a finding goes to its marks": atFinding !== whole && Math.max(...rows) - Math.min(...rows) > 30,
    "clicking the failure goes there": atFailure !== whole && atFailure !== atFinding,
    "zooming redraws": zoomed !== whole,
    "zooming out restores": restored === whole,
    "the table has both SPEs": document.querySelectorAll("#spes tr").length === 3,
  };
  const failed = Object.keys(checks).filter((name) => !checks[name]);
  document.title = failed.length ? `failed: ${failed.join("; ")}` : "passed";
})();
