# Fetches a distribution's cloud image, and checks it against its checksum.

require "digest"
require "vagrant/util/downloader"

module Swaplab
  # Vagrant prints this kind of error as a message, with no backtrace.
  class Error < Vagrant::Errors::VagrantError
    def initialize(message)
      @text = message
      super()
    end

    def error_message
      @text
    end
  end

  # A qcow2 disk with cloud-init, in a file or at a URL.
  class CloudImage
    NAME = /\.(qcow2|img)\z/i
    URL = %r{\A[a-z][a-z0-9+]+://}i
    # Debian publishes the first beside its images, and Ubuntu the second.
    LISTS = %w[SHA512SUMS SHA256SUMS].freeze

    def self.kind_of_checksum(checksum)
      checksum.size == 128 ? :sha512 : :sha256
    end

    def initialize(source, checksum)
      @source = source.match?(URL) ? source : File.expand_path(source)
      @checksum = checksum
    end

    # This changes with the image, as far as that can be told without a download.
    def identity
      [@source, @checksum, File.file?(@source) && File.mtime(@source).to_i].join(" ")
    end

    def name
      File.basename(@source, ".*")
    end

    def fetch(destination, ui)
      checksum = @checksum
      if @source.match?(URL)
        checksum ||= published_checksum(destination)
        ui.info("Downloading #{name}")
        Vagrant::Util::Downloader.new(@source, destination, ui: ui).download!
      elsif File.file?(@source)
        FileUtils.cp(@source, destination)
      else
        raise Error, "SWAPLAB_BOX names #{@source}, which is not a file."
      end
      verify(destination, checksum, ui) if checksum
      return if destination.binread(4) == "QFI\xFB".b

      raise Error, "#{name} is not in the format qcow2. Convert it with qemu-img convert -O qcow2."
    end

    private

    def published_checksum(scratch)
      folder, _, file = @source.rpartition("/")
      causes = LISTS.map do |list|
        Vagrant::Util::Downloader.new("#{folder}/#{list}", scratch).download!
        found = scratch.binread[/^(\h{64}|\h{128}) [ *]#{Regexp.escape(file)}\r?$/, 1]
        return found if found

        "#{list} does not list it"
      rescue Vagrant::Errors::DownloaderError => e
        "#{list}: #{e.extra_data[:message].strip}"
      end
      raise Error, "Found no checksum beside #{file} (#{causes.join("; ")}). " \
        "Check the network and SWAPLAB_BOX, or give the checksum in SWAPLAB_CHECKSUM."
    end

    def verify(path, checksum, ui)
      kind = CloudImage.kind_of_checksum(checksum)
      found = Digest(kind.upcase).file(path).hexdigest
      return ui.info("Its #{kind} checksum is right") if found.casecmp?(checksum)

      raise Error, "#{name} has the #{kind} checksum #{found}, and should have #{checksum}. " \
        "It is damaged, or was replaced just now. Nothing was made from it."
    end
  end
end
