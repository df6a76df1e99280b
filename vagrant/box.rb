# Makes a Vagrant box of a cloud image: the image, and a small second disk, the seed, from which
# cloud-init makes the user that Vagrant logs in as.

require "json"
require "securerandom"
require "tmpdir"
require "vagrant/util/subprocess"
require "yaml"
require_relative "cloud_image"

module Swaplab
  class Box
    DISK_GB = 16

    def initialize(image, arch)
      @image, @arch = image, arch
    end

    def name
      "swaplab-#{@image.name}-#{Digest::SHA256.hexdigest(@image.identity)[0, 8]}"
    end

    # Adds the box to Vagrant's own, unless the VM or its box is there already.
    def provide(machine)
      return if machine.id || machine.box

      provider = machine.provider_name
      # Debian's kernel for arm64 cannot mount VirtualBox's shared folders.
      unless provider == :libvirt || [provider, @arch] == [:virtualbox, "amd64"]
        raise Error, "swaplab makes no box for #{provider} on #{@arch}. " \
          "Use Multipass or Lima as in docs/vm.md, or name a box of your own in SWAPLAB_BOX."
      end

      Dir.mktmpdir("swaplab-", machine.env.tmp_path) do |folder|
        @machine, @work = machine, Pathname(folder)
        @content = (@work / "content").tap(&:mkdir)
        metadata = send("fill_for_#{provider}")
        (@content / "metadata.json").write(metadata.merge(provider: provider).to_json)
        call("bsdtar", "-cf", @work / "box", "-C", @content, ".")
        # vagrant-libvirt reuses its copy of any box that had this name and version.
        machine.box = machine.env.boxes.add(@work / "box", name, Time.now.utc.strftime("%Y%m%d.%H%M%S"))
      end
    end

    private

    # The seed is part of the box, since libvirt's own user may not read the checkout.
    def fill_for_libvirt
      unless @machine.env.host.capability(:isofs_available)
        raise Error, "Making the box needs mkisofs. Install genisoimage."
      end

      iso = @machine.env.host.capability(
        :create_iso, seed_folder, volume_id: "cidata", file_destination: @work / "seed.iso"
      )
      call("qemu-img", "convert", "-f", "raw", "-O", "qcow2", iso, @content / "seed.img")
      @image.fetch(@content / "box.img", @machine.ui)
      { disks: [{ path: "box.img" }, { path: "seed.img" }] }
    end

    # VirtualBox converts the disks and describes the machine itself, so Windows needs no other tool.
    def fill_for_virtualbox
      image, disk, iso, seed = %w[image.qcow2 disk.vdi seed.iso seed.vdi].map { |file| @work / file }
      @image.fetch(image, @machine.ui)
      @machine.ui.info("Converting it for VirtualBox")
      recipe = seed_folder / "seed.viso"
      recipe.binwrite("--iprt-iso-maker-file-marker-bourne-sh #{SecureRandom.uuid} " \
        "--volume-id=cidata /user-data=user-data /meta-data=meta-data\n")
      # VirtualBox remembers each disk and machine that it is shown, until it is told to forget it.
      vm = @work.basename
      manage("createvm", "--name", vm, "--ostype", "Debian_64", "--basefolder", @work, "--register")
      begin
        manage("clonemedium", "dvd", recipe, iso, "--format", "RAW")
        File.truncate(iso, 2**21) # a disk is a whole number of megabytes
        manage("convertfromraw", iso, seed)
        manage("clonemedium", "disk", image, disk, "--format", "VDI")
        manage("modifymedium", "disk", disk, "--resize", DISK_GB * 1024)
        manage("modifyvm", vm, *%w[--ioapic on --rtcuseutc on --nic1 nat --nictype1 virtio])
        manage("storagectl", vm, *%w[--name SATA --add sata --portcount 2])
        [disk, seed].each_with_index do |file, port|
          manage("storageattach", vm, *%w[--storagectl SATA --type hdd --medium], file, "--port", port)
        end
        manage("export", vm, "--output", @content / "box.ovf")
      ensure
        manage("unregistervm", vm, "--delete")
        { recipe => "dvd", iso => "dvd", image => "disk", disk => "disk" }.each do |file, kind|
          manage("closemedium", kind, file) if file.exist?
        rescue Vagrant::Errors::VBoxManageError # it is what made the conversion fail
          next
        end
      end
      {}
    end

    def manage(*words)
      @machine.provider.driver.execute_command(words.map(&:to_s))
    end

    def seed_folder
      # Vagrant replaces its well-known key at the first login.
      key = (Vagrant.source_root / "keys/vagrant.pub").read
      user = {
        "name" => "vagrant", "shell" => "/bin/bash", "sudo" => "ALL=(ALL) NOPASSWD:ALL",
        "ssh_authorized_keys" => key.lines(chomp: true)
      }
      # virtiofs maps no ids, and what the VM writes into the checkout should be its owner's.
      user["uid"] = Process.uid if Process.uid >= 1000
      (@work / "seed").tap do |folder|
        folder.mkdir
        (folder / "meta-data").binwrite("instance-id: swaplab\nlocal-hostname: swaplab\n")
        (folder / "user-data").binwrite("#cloud-config\n#{{ "users" => [user] }.to_yaml}")
      end
    end

    def call(*command)
      done = Vagrant::Util::Subprocess.execute(*command.map(&:to_s))
      raise Error, "Could not make the box: #{done.stderr}" unless done.exit_code.zero?
    end
  end
end
