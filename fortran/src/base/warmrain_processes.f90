!> Positions along the last dimension of an array of process rates.
!>
!> Each rate is zero or positive in the direction named, apart from the two adjustments.
module warmrain_processes
  implicit none
  private

  integer, parameter, public :: autoconversion_mass = 1           !< cloud to rain
  integer, parameter, public :: accretion_mass = 2                !< cloud to rain
  integer, parameter, public :: autoconversion_cloud_number = 3   !< droplets lost
  integer, parameter, public :: accretion_cloud_number = 4        !< droplets lost
  integer, parameter, public :: self_collection_cloud_number = 5  !< droplets lost
  integer, parameter, public :: autoconversion_rain_number = 6    !< drops gained
  integer, parameter, public :: self_collection_rain_number = 7   !< drops lost
  integer, parameter, public :: breakup_rain_number = 8           !< drops gained
  integer, parameter, public :: adjustment_mass = 9               !< to rain, filling a negative
  integer, parameter, public :: adjustment_rain_number = 10       !< drops gained at a size limit
  integer, parameter, public :: process_count = 10
end module warmrain_processes
