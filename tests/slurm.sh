#!/bin/sh
# Run a command beside a real Slurm of one node, as in:
#     tests/slurm.sh envs/run pytest -m slow tests/workflow/test_slurm.py
# With ACCOUNTING=on it has slurmdbd too, on MariaDB.
# The daemons live in private namespaces, where the only network is loopback. Needs root.
set -eu
PATH=$PATH:/usr/sbin:/sbin
packages="slurm-wlm slurmdbd mariadb-server munge iproute2"

fail() {
    echo "tests/slurm.sh: $*" >&2
    exit 1
}

install() {
    command -v apt-get >/dev/null || fail "install what Debian calls $packages."
    # The packages would start their daemons, unless a policy forbids it.
    policy=/usr/sbin/policy-rc.d
    if [ ! -e $policy ]; then
        trap 'rm -f $policy' EXIT
        printf '#!/bin/sh\nexit 101\n' >$policy
        chmod +x $policy
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $packages
    if [ -d /run/systemd/system ]; then
        systemctl disable --now slurmctld slurmd slurmdbd munge mariadb
    fi
}

configure() {
    # The job-step plugin drops SLURM_CONF, so the settings must lie in their default folder.
    mkdir -p /run/munge
    mount -t tmpfs -o mode=755 tmpfs /run/munge
    mount -t tmpfs -o mode=755 tmpfs $state
    ip link set lo up
    # With 127.0.0.1 alone, getaddrinfo takes the machine to have no IPv4.
    ip address add 127.0.0.2/8 dev lo
    mungekey --create --keyfile $state/munge.key
    # The node claims more than it may have, so that the tests ask the same of every machine.
    cat >$state/slurm.conf <<END
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
ProctrackType=proctrack/linuxproc
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000
PartitionName=test Nodes=ALL Default=YES State=UP
PartitionName=short Nodes=ALL MaxTime=8 State=UP
END
}

start_accounting() {
    database="--no-defaults --user=root --datadir=$state/database"
    mariadb-install-db $database --skip-test-db >>$state/daemons.log 2>&1
    start mariadbd $database --socket=$state/database.sock --pid-file=$state/database.pid \
        --bind-address=127.0.0.1 --skip-grant-tables
    cat >$state/slurmdbd.conf <<END
DbdHost=$(hostname -s)
DbdAddr=127.0.0.1
SlurmUser=root
PidFile=$state/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
END
    chmod 600 $state/slurmdbd.conf
    printf 'AccountingStorage%s\n' Type=accounting_storage/slurmdbd Host=127.0.0.1 >>$state/slurm.conf
    await "mariadb-admin --no-defaults --socket=$state/database.sock ping >/dev/null"
    start slurmdbd -D
    await 'sacctmgr --immediate add cluster test >/dev/null'
}

start() {
    "$@" >>$state/daemons.log 2>&1 &
    daemons="$! $daemons"
}

await() {
    for _ in $(seq 300); do
        eval "$1" 2>/dev/null && return
        sleep 0.2
    done
    cat $state/daemons.log >&2
    fail "waited in vain for: $1"
}

stop() {
    # Jobs are not the daemons' children, and would outlive them.
    for job in $(squeue --noheader --format %i 2>/dev/null); do
        scancel "$job" || true
    done
    (await '[ -z "$(squeue --noheader)" ]') || true
    for daemon in $daemons; do
        kill "$daemon" 2>/dev/null && wait "$daemon" || true
    done
}

[ $# -gt 0 ] || fail "name a command, as in: tests/slurm.sh sinfo"
[ "$(id -u)" = 0 ] || fail "this needs root, to install Slurm and to make its namespaces."

if [ "$1" != --inside ]; then
    for program in slurmctld slurmd slurmdbd mariadbd sbatch munged ip; do
        command -v $program >/dev/null || (install) >&2 </dev/null
    done
    # There is no network inside, so make the environment now.
    "$(dirname -- "$0")/../envs/run" true
    unshare --net --mount true || fail "this machine allows no private namespaces."
    exec unshare --net --mount "$0" --inside "$@"
fi

shift
state=/etc/slurm daemons=
configure
trap stop EXIT
trap 'exit 130' INT TERM HUP
start munged --foreground --force --key-file $state/munge.key --seed-file $state/munge.seed
await 'munge --no-input >/dev/null'
[ "${ACCOUNTING:-off}" = off ] || start_accounting
start slurmctld -D
start slurmd -D
await '[ "$(sinfo --noheader --format %T)" = idle ]'
ECGUQ_TEST_SLURM=1 "$@"
