rerun-incomplete: true
show-failed-logs: true
scheduler: greedy
# The rules track the contents of their scripts, where the trigger "code" would compare their times.
rerun-triggers: [mtime, params, input, software-env]
max-checksum-file-size: 10GB
