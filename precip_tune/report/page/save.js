// Saves a figure as the SVG that it is, or drawn as a PNG at 300 dots an inch.
const PNG_SCALE = 300 / 96;

function asPng(image) {
  const canvas = document.createElement("canvas");
  canvas.width = Math.round(image.naturalWidth * PNG_SCALE);
  canvas.height = Math.round(image.naturalHeight * PNG_SCALE);
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.toDataURL("image/png");
}

for (const button of document.querySelectorAll("figure button")) {
  button.addEventListener("click", () => {
    const figure = button.closest("figure");
    const image = figure.querySelector("img");
    const link = document.createElement("a");
    link.href = button.dataset.format === "png" ? asPng(image) : image.src;
    link.download = `${figure.id}.${button.dataset.format}`;
    link.click();
  });
}

// MLflow's preview is a sandboxed frame, which can neither save a file nor follow a link.
if (window.self !== window.top && window.origin === "null") {
  for (const buttons of document.querySelectorAll(".save")) buttons.remove();
  document.querySelector("footer").append(" To save its figures and tables, download this file.");
  for (const link of document.querySelectorAll('a[href^="#"]')) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      document.getElementById(link.getAttribute("href").slice(1)).scrollIntoView();
    });
  }
}
