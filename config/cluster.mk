# make test-install and make test-cluster. Both install the Debian packages that they need.

AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo)

.PHONY: test-install test-cluster

test-install: all dist
	@sh config/install-packages.sh install
	@$(ONE_NODE) MAKE='$(MAKE)' MPIRUN='$(MPIRUN)' sh tests/cluster/install.sh $(BUILD) $(VERSION)

test-cluster: $(PROGRAM)
	@sh config/install-packages.sh cluster
	@$(AS_ROOT) env PYTHONPATH=tests $(PYTHON) -B -m cluster.jobs $(PROGRAM)
