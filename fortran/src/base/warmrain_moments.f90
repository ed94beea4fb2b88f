!> The moments that describe a cell's drops, and their positions in an array of them.
module warmrain_moments
  implicit none
  private

  integer, parameter, public :: cloud_number = 1  !< nc [kg-1]
  integer, parameter, public :: rain_number = 2   !< nr [kg-1]
  integer, parameter, public :: cloud_mass = 3    !< qc [kg kg-1]
  integer, parameter, public :: rain_mass = 4     !< qr [kg kg-1]
  integer, parameter, public :: moment_count = 4

  !> In a column the water that has evaporated is carried like one more moment, which does not fall.
  integer, parameter, public :: evaporated_mass = moment_count + 1  !< [kg kg-1]

  !> For each moment, the water of the drops that it describes.
  integer, parameter, public :: water_of(moment_count) = &
    [cloud_mass, rain_mass, cloud_mass, rain_mass]
  !> For each moment, whether it counts drops. A host may give those per m3 instead of per kg.
  logical, parameter, public :: is_number(moment_count) = [.true., .true., .false., .false.]
end module warmrain_moments
