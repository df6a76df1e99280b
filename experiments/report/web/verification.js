// The report of `swaplab verify` on sets of failures.

unpack(byId("data").textContent).then(async (data) => {
  document.title = `${data.title} - swaplab verify`;
  for (const part of ["title", "subtitle"]) byId(part).textContent = data[part];
  showNotices({ broken: data.broken, notes: data.notes });
  await showView(data);
  document.body.dataset.ready = "";
});
