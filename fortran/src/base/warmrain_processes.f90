!> The processes that change the moments, and their positions in an array of process rates.
!>
!> Each rate is zero or positive in the direction named, apart from the adjustments.
module warmrain_processes
  use warmrain_moments, only: cloud_mass, cloud_number, cloud_tail, evaporated_mass, rain_mass, &
                              rain_number, rain_reflectivity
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
  integer, parameter, public :: collision_processes = 8           !< the number of those above

  !> What a step adds to keep the state possible.
  integer, parameter, public :: adjustment_mass = 9               !< to rain, filling a negative
  integer, parameter, public :: adjustment_rain_number = 10       !< drops gained at a size limit

  !> The rates above are those of a host's array `process_rates`. This number sizes that array, so
  !> it can never change. A host gets each of the rates below in an array of its own.
  integer, parameter, public :: process_count = 10

  integer, parameter, public :: adjustment_cloud_number = 11  !< droplets gained, in a column
  integer, parameter, public :: evaporation_mass = 12         !< rain to vapour
  integer, parameter, public :: evaporation_rain_number = 13  !< drops lost
  integer, parameter, public :: basic_processes = 13          !< the number of all those above

  !> Those of the third moments. A host gets them in its array `third_moment_rates`.
  integer, parameter, public :: self_collection_tail = 14  !< gained
  integer, parameter, public :: autoconversion_tail = 15   !< lost
  integer, parameter, public :: accretion_tail = 16        !< lost
  integer, parameter, public :: autoconversion_zr = 17     !< gained
  integer, parameter, public :: accretion_zr = 18          !< gained
  integer, parameter, public :: self_collection_zr = 19    !< gained
  integer, parameter, public :: breakup_zr = 20            !< lost
  integer, parameter, public :: adjustment_tail = 21       !< gained, to keep it possible
  integer, parameter, public :: adjustment_zr = 22         !< gained, likewise
  integer, parameter, public :: evaporation_zr = 23        !< lost
  integer, parameter, public :: third_process_count = 10   !< sizes that array, and cannot change
  integer, parameter, public :: all_processes = 23

  !> The adjustments that a step finds as the change which no other process explains.
  integer, parameter, public :: residual_adjustments(*) = [adjustment_cloud_number, &
    adjustment_rain_number, adjustment_tail, adjustment_zr]

  integer, parameter, public :: no_moment = 0
  integer, parameter, public :: collision = 1, adjustment = 2, evaporation = 3  !< the causes

  !> A process's rate is proportional to one moment, its `source`.
  type, public :: process_t
    integer :: source
    logical :: depletes_source  !< whether the source loses what the process moves
    integer :: recipient        !< the moment that gains it, or no_moment
    integer :: cause = collision
  end type process_t

  !> In the order of the positions above. The adjustments are not rates of the equations, so only
  !> their recipients matter.
  type(process_t), parameter, public :: processes(all_processes) = [ &
    process_t(cloud_mass, .true., rain_mass), &      ! autoconversion_mass
    process_t(cloud_mass, .true., rain_mass), &      ! accretion_mass
    process_t(cloud_number, .true., no_moment), &    ! autoconversion_cloud_number
    process_t(cloud_number, .true., no_moment), &    ! accretion_cloud_number
    process_t(cloud_number, .true., no_moment), &    ! self_collection_cloud_number
    process_t(cloud_mass, .false., rain_number), &   ! autoconversion_rain_number
    process_t(rain_number, .true., no_moment), &     ! self_collection_rain_number
    process_t(rain_number, .false., rain_number), &  ! breakup_rain_number
    process_t(cloud_mass, .true., rain_mass, adjustment), &         ! adjustment_mass
    process_t(rain_number, .false., rain_number, adjustment), &     ! adjustment_rain_number
    process_t(cloud_number, .false., cloud_number, adjustment), &   ! adjustment_cloud_number
    process_t(rain_mass, .true., evaporated_mass, evaporation), &   ! evaporation_mass
    process_t(rain_number, .true., no_moment, evaporation), &       ! evaporation_rain_number
    process_t(cloud_tail, .false., cloud_tail), &                   ! self_collection_tail
    process_t(cloud_tail, .true., no_moment), &                     ! autoconversion_tail
    process_t(cloud_tail, .true., no_moment), &                     ! accretion_tail
    process_t(cloud_mass, .false., rain_reflectivity), &            ! autoconversion_zr
    process_t(cloud_mass, .false., rain_reflectivity), &            ! accretion_zr
    process_t(rain_reflectivity, .false., rain_reflectivity), &     ! self_collection_zr
    process_t(rain_reflectivity, .true., no_moment), &              ! breakup_zr
    process_t(cloud_tail, .false., cloud_tail, adjustment), &       ! adjustment_tail
    process_t(rain_reflectivity, .false., rain_reflectivity, adjustment), &  ! adjustment_zr
    process_t(rain_reflectivity, .true., no_moment, evaporation)]   ! evaporation_zr

  !> The moment in whose unit each process's rate is given.
  integer, parameter, public :: moment_changed(all_processes) = &
    merge(processes%source, processes%recipient, processes%depletes_source)
end module warmrain_processes
