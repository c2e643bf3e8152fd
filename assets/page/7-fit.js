// A fit cannot know how far it has to go, so the toolbar counts its trials in place of a share.

on("link", () => {
  const trials = known.status?.trials
  if (trials === undefined || $(".toolbar").dataset.state !== "running") return
  setText($(".status"), trials ? `Fitting, trial ${trials}` : "Fitting…")
  $("progress").removeAttribute("value")
})
