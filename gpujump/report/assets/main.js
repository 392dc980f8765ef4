// The page joins these files into one module, so they share their top-level names.

const { buffer } = bytesOf($("#arrays").textContent);
const data = JSON.parse($("#data").textContent, (_, value) => {
  const Kind = { bytes: Uint8Array, float32: Float32Array }[value?.kind];
  return Kind ? new Kind(buffer, value.at, value.length) : value;
});
drawShare(data);
drawMarket(data);
drawGaps(data);
connectTables(data);
drawTimeOfDay(data);
drawSignature(data);
drawQuality(data);
await drawHeatMap(data);
document.body.dataset.drawn = "";
