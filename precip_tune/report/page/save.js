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
