-- Runs the operation. It returns one record, and may return a list of records too.

local stored_format = tonumber(redis.call('GET', key('format')) or FORMAT)
if stored_format > FORMAT then
  local detail = 'The stored records have format %d, but this version reads up to %d. Upgrade Crosslayer.'
  return { flat(refusal(503, detail, stored_format, FORMAT)), {}, {} }
end

local not_allowed = why_not_allowed(ARGV[1])
if not_allowed then return { flat(not_allowed), {}, {} } end

local record, rows = operations[ARGV[1]]()
local flat_rows = {}
for i, row in ipairs(rows or {}) do flat_rows[i] = flat(row) end
return { flat(record), flat_rows, changes }
