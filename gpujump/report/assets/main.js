const data = JSON.parse($("#data").textContent, (_, value) =>
  typeof value?.float32 === "string" ? new Float32Array(bytesOf(value.float32).buffer) : value,
);
for (const draw of [drawShare, connectTables, drawTimeOfDay, drawSignature, drawQuality]) draw(data);
await drawHeatMap(data);
document.body.dataset.drawn = "";
