// The report of a sweep: tables and plots for one collection and one kind of failure at a time.

unpack(byId("data").textContent).then(async (data) => {
  document.title = `${data.title} - swaplab sweep`;
  for (const part of ["title", "description", "subtitle"]) byId(part).textContent = data[part];
  showNotices({ problems: data.problems, caveats: data.caveats });
  const show = () => showView(data.views[byId("collection").value][byId("kind").value]);
  setOptions(byId("collection"), data.collections);
  setOptions(byId("kind"), data.kinds);
  byId("collection").onchange = byId("kind").onchange = show;
  await show();
  document.body.dataset.ready = "";
});
