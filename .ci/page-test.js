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

  const shown = (...words) => [...tips].some((tip) => words.every((word) => tip.includes(word)));
  const checks = {
    "names stay text": !document.querySelector("img") && document.title === "cellfs run",
    "the finding is listed": document.querySelector("li.finding")?.textContent.includes("(<" + "/script>)"),
    "hovering names a coroutine": shown("SPE 1, coroutine 1 (<" + "/script>)", "run"),
    "hovering details a transfer": shown("put #r/<img", "bytes 0..16384"),
    "zooming redraws": zoomed !== whole,
    "zooming out restores": picture() === whole,
    "the table has both SPEs": document.querySelectorAll("#spes tr").length === 3,
  };
  const failed = Object.keys(checks).filter((name) => !checks[name]);
  document.title = failed.length ? `failed: ${failed.join("; ")}` : "passed";
})();
