// Loaded into s3rver. Its listing by delimiter overlooks a folder that holds only folders, so that Apple's tools, which
// walk a bucket level by level, would find no log or range file.
const { prototype } = module.require('s3rver/lib/stores/filesystem');
const { listObjects } = prototype;

prototype.listObjects = async function (bucket, options) {
  const { delimiter, prefix = '', maxKeys = Infinity } = options;
  if (!delimiter) return listObjects.call(this, bucket, options);
  const all = await listObjects.call(this, bucket, { ...options, delimiter: '', maxKeys: Infinity });
  const [objects, folders] = [[], new Set()];
  for (const object of all.objects) {
    const end = object.key.indexOf(delimiter, prefix.length);
    if (end < 0) objects.push(object);
    else folders.add(object.key.slice(0, end + delimiter.length));
  }
  return { objects: objects.slice(0, maxKeys), commonPrefixes: [...folders], isTruncated: objects.length > maxKeys };
};
