#!/usr/bin/env bash
# Run the quick pipeline through profiles/slurm on a throwaway one-node Slurm on loopback.
# Run it as root on a disposable Debian machine, after `make setup`. It installs slurm-wlm and munge.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
command -v slurmctld >/dev/null || {
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq slurm-wlm munge >/dev/null
}
"$root/.venv/bin/python" -m pip install --quiet --constraint "$root/requirements.txt" snakemake-executor-plugin-slurm

state=$(mktemp -d)
chmod 755 "$state"
trap 'kill $(cat "$state"/*.pid) 2>/dev/null || true' EXIT
export SLURM_CONF=$state/slurm.conf
# The plugin clears SLURM_* inside jobs, so srun has to be told again where the config is.
mkdir "$state/bin"
printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$state/bin/srun"
chmod +x "$state/bin/srun"
export PATH=$state/bin:$root/.venv/bin:$PATH
cat >"$SLURM_CONF" <<CONF
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/ctld
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=8000
PartitionName=trial Nodes=localhost Default=YES State=UP
CONF

(umask 077 && head -c 1024 /dev/urandom >"$state/munge.key")
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
  --pid-file "$state/munged.pid" --log-file "$state/munged.log" --seed-file "$state/munged.seed"
slurmctld
slurmd -N localhost
for _ in $(seq 30); do
  [[ $(sinfo --noheader --format %T 2>/dev/null) == idle ]] && break
  sleep 1
done
sinfo

# This cluster has no accounting database, so job states come from squeue.
snakemake --snakefile "$root/Snakefile" --directory "$state/run" --profile "$root/profiles/slurm" \
  --configfile "$root/config/quick.yaml" --slurm-status-command squeue --slurm-no-account \
  --slurm-init-seconds-before-status-checks 5
echo "$(scontrol --oneliner show jobs | grep -c JobState=COMPLETED) Slurm jobs completed."
cat "$state/run/results/verdict.txt"
