#!/bin/sh
# Runs a command beside a one-node Slurm that lives in FOLDER. Start it as root under
# `unshare --net --pid --fork --mount-proc`, so that the daemons reach nothing and end with it.
# Usage: with_slurm.sh FOLDER COMMAND...
set -eu
folder=$1
shift
mkdir -p "$folder/state" "$folder/spool"
ip link set lo up
# With a single address, Slurm cannot resolve its own name.
ip address add 127.0.0.2/8 dev lo

export SLURM_CONF="$folder/slurm.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
AuthInfo=socket=$folder/munge.socket
SlurmUser=root
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MaxArraySize=3
NodeName=node NodeAddr=127.0.0.1 CPUs=4 RealMemory=4000
PartitionName=short Nodes=node Default=YES
CONF

mungekey --create --keyfile="$folder/munge.key"
munged --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" --pid-file="$folder/munged.pid" \
    --log-file="$folder/munged.log" --seed-file="$folder/munged.seed"
slurmctld
slurmd -N node
timeout 60 sh -c 'until sinfo --noheader --format=%T | grep -qx idle; do sleep 0.2; done'
"$@"
