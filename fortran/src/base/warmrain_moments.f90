!> The moments that describe a cell's drops, and their positions in an array of them.
module warmrain_moments
  implicit none
  private

  integer, parameter, public :: cloud_number = 1  !< nc [kg-1]
  integer, parameter, public :: rain_number = 2   !< nr [kg-1]
  integer, parameter, public :: cloud_mass = 3    !< qc [kg kg-1]
  integer, parameter, public :: rain_mass = 4     !< qr [kg kg-1]
  integer, parameter, public :: basic_moments = 4  !< the number of those above, which all have

  !> The third moments. Only some schemes have them; see warmrain_third_moments.
  integer, parameter, public :: cloud_tail = 5         !< tail [kg kg-1]
  integer, parameter, public :: rain_reflectivity = 6  !< zr [m6 kg-1]
  integer, parameter, public :: moment_count = 6

  !> In a column the water that has evaporated is carried like one more moment, which does not fall.
  integer, parameter, public :: evaporated_mass = moment_count + 1  !< [kg kg-1]

  !> For each moment, the water of the drops that it describes.
  integer, parameter, public :: water_of(moment_count) = &
    [cloud_mass, rain_mass, cloud_mass, rain_mass, cloud_mass, rain_mass]
  !> For each moment, whether it counts drops. A host may give those per m3 instead of per kg.
  logical, parameter, public :: is_number(moment_count) = &
    [.true., .true., .false., .false., .false., .false.]
end module warmrain_moments
