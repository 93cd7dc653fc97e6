// The theme's download button only links to a page's source, which a browser shows and does not
// save. At a file: address it ignores the attribute `download` too, so the file is made here.

document.addEventListener("click", (event) => {
  const link =
    event.target instanceof Element && event.target.closest(".btn-download-source-button");
  if (!(link instanceof HTMLAnchorElement)) return;
  event.preventDefault();
  const script = document.createElement("script");
  script.src = `${link.href}.js`;
  script.onload = () => {
    const file = new Blob([Reflect.get(window, "bfcoreSource")], {
      type: "application/octet-stream",
    });
    const save = document.createElement("a");
    save.href = URL.createObjectURL(file);
    save.download = decodeURIComponent(link.pathname.replace(/.*\//, ""));
    save.click();
  };
  script.onerror = () => location.assign(link.href);
  document.head.append(script);
});
