#cloud-config
# Makes a cloud image of Debian or Ubuntu into swaplab's VM. See docs/vm.md.
# The checkout must be shared at /vagrant. It sets no password, and leaves logins to the VM's tool.

write_files:
  - path: /usr/local/sbin/swaplab-provision
    permissions: "0755"
    content: |
      #!/bin/sh
      set -e
      if [ ! -e /vagrant/vagrant/provision.sh ]; then
        echo "The checkout is not at /vagrant. Share it there, and repeat this command." >&2
        exit 2
      fi
      bash /vagrant/vagrant/provision.sh
      bash /vagrant/vagrant/install.sh
      swaplab doctor

# QEMU offers its shared folder from the start. Multipass mounts its own only after cloud-init.
# At later boots, the mount must wait for the device to be found.
runcmd:
  - |
    set -e
    mkdir -p /vagrant
    options=trans=virtio,version=9p2000.L,msize=512000
    if mount -t 9p -o $options vagrant /vagrant 2>/dev/null; then
      echo "vagrant /vagrant 9p $options,nofail,x-systemd.after=systemd-udev-trigger.service" >>/etc/fstab
      swaplab-provision
    fi
