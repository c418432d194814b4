# make test-install and make test-cluster. The second mostly waits for Slurm, so ask for both at once.

AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo)

.PHONY: test-install test-cluster cluster-packages

cluster-packages:
	@sh config/install-packages.sh cluster

test-install: all dist cluster-packages
	@$(ONE_NODE) MAKE='$(MAKE)' MPIRUN='$(MPIRUN)' sh tests/cluster/install.sh $(BUILD) $(VERSION)

test-cluster: $(PROGRAM) cluster-packages
	@$(AS_ROOT) env PYTHONPATH=tests $(PYTHON) -B -m cluster.jobs $(PROGRAM)
